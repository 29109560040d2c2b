"""Writes shaker.csv from truth.pde, as a logger might. It needs `pidlc` on the PATH."""

import csv
import subprocess
from pathlib import Path
from random import Random

HERE = Path(__file__).parent
# Each run's strength and pitch, and its sensor's noise.
RUNS = {"A": (1.0, 1.4, 0.02), "B": (2.0, 2.2, 0.02), "C": (1.5, 3.3, 0.1), "D": (3.0, 1.0, 0.02)}
# The share of readings that are lost, and the rows where a sensor leaps.
LOST, GLITCHES = 0.03, {("C", 40), ("C", 95), ("C", 160)}


def main() -> None:
    random = Random(1)
    lines = ["# Simulated by specs/tutorial/make_shaker.py. Not a measurement.", "Run;Time (s);Force (N);Position (mm)"]
    for run, (strength, pitch, noise) in RUNS.items():
        command = ["pidlc", "simulate", "truth.pde", "--frames=241", f"--param=strength={strength},pitch={pitch}"]
        table = subprocess.run(command, cwd=HERE, capture_output=True, text=True, check=True).stdout
        for index, row in enumerate(csv.DictReader(table.splitlines())):
            reading = float(row["z"]) + random.gauss(0, noise) + 2 * ((run, index) in GLITCHES)
            position = "n/a" if random.random() < LOST else f"{reading:.3f}"
            lines.append(f"{run};{float(row['t']):.2f};{float(row['force']):.4f};{position}".replace(".", ","))
    (HERE / "shaker.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
