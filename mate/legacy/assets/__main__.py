"""``python -m mate.legacy.assets`` prints the folder of the presets' files."""

from pathlib import Path

if __name__ == "__main__":
    print(Path(__file__).parent)
