"""Hilborn's five stocks on his grid of 20 levels and 18 rates: 3.2 million states."""

from rich.console import Console

from fishcore.models.mixed_stocks import Model, solve

if __name__ == "__main__":
    model = Model(productivity=(1, 1.3, 1.6, 1.9, 2.2), replacement=(1, 0.85, 0.7, 0.55, 0.4))
    console = Console(stderr=True, highlight=False)

    def show(sweep: int, residual: float) -> None:
        console.print(f"Five stocks: sweep {sweep}, residual {residual:.0e}")

    solution = solve(model, levels=20, rates=18, progress=show)
    console.print(f"Average yield {solution.average_yield:.4f}")
