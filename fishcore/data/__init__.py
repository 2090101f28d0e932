"""Reading a user's table, and fitting the models' parameters to it."""

from fishcore.data.production import production_functions

__all__ = ["production_functions"]
