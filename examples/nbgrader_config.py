"""Settings for marking the lessons with nbgrader. Put this file in the course's folder."""

from fishcore.exercises.marking import OnlyHerAnswers

c = get_config()  # noqa: F821  nbgrader provides it.

# nbgrader's own blank raises an error, which would stop a lesson before its end.
c.ClearSolutions.code_stub = {"python": "# Your answer"}
c.ClearSolutions.text_stub = "*Write your reasoning here.*"
# Some cells of a lesson take longer than nbgrader's 30 seconds on a slow machine.
c.Execute.timeout = 600

# Only a student's answers are taken from her notebook. Her case comes from the sweep in `key`.
c.Autograde.sanitize_preprocessors.prepend([OnlyHerAnswers])
c.OnlyHerAnswers.key = "key"
