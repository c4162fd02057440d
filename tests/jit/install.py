"""A copy of the compiler's helpers with one tiny kernel, which compiles in a moment."""

import shutil

from tests.machines.processes import ROOT, finish, start

TINY = {
    "__init__.py": "",
    "amount.py": "AMOUNT = 1\n",
    "inner.py": "from mate.amount import AMOUNT\nfrom mate.jit.decorators import inline\n"
    "@inline\ndef more(x):\n    return x + AMOUNT\n",
    "outer.py": "from mate.jit.decorators import kernel\nfrom mate.inner import more\n"
    "@kernel\ndef answer(x):\n    return 2 * more(x)\n",
}
ASK = "from mate import outer; print(outer.answer(20), 'loaded' if outer.answer.stats.cache_hits else 'compiled')"


class Install:
    def __init__(self, folder):
        self.folder, self.kernels = folder, folder / "cache" / "mate-tracking"
        for name in ("jit", "utils"):
            shutil.copytree(ROOT / "mate" / name, folder / "mate" / name)
        (folder / "temporary").mkdir()
        shutil.copy(ROOT / "mate" / "errors.py", folder / "mate")
        for name, source in TINY.items():
            (folder / "mate" / name).write_text(source)

    def start(self, code=ASK, **variables):
        places = {"NUMBA_CACHE_DIR": self.kernels.parent, "XDG_CACHE_HOME": None, "TMPDIR": self.folder / "temporary"}
        return start(code, self.folder, PYTHONDONTWRITEBYTECODE=1, **places | variables)

    def ask(self, code=ASK, **variables):
        return finish(self.start(code, **variables))

    def edit(self, name, old, new):
        file = self.folder / "mate" / name
        file.write_text(file.read_text().replace(old, new))
