# These run the tools of your own environment: pip install --group dev
repos:
  - repo: local
    hooks:
      - { id: ruff-check, name: ruff check, entry: ruff check --fix, language: system, types: [python] }
      - { id: ruff-format, name: ruff format, entry: ruff format, language: system, types: [python] }
      - { id: mypy, name: mypy, entry: mypy, language: system, files: ^mate/, pass_filenames: false }
      - { id: imports, name: layers of imports, entry: lint-imports, language: system, files: ^mate/, pass_filenames: false }
