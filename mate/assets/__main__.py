"""``python -m mate.assets`` prints the folder of the presets' files."""

from pathlib import Path

if __name__ == "__main__":
    print(Path(__file__).parents[1] / "legacy" / "assets")
