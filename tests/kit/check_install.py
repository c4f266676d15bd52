"""Install a wheel, and the last commit by its git URL, and run the README's examples outside the checkout."""

import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python = folder / "env/bin/python"

        def run(*command):
            subprocess.run(command, cwd=folder, check=True)

        venv.create(folder / "env", with_pip=True)
        shutil.copytree(ROOT / "sample_data", folder / "sample_data")
        shutil.copy(ROOT / "tests/kit/manual.py", folder)
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", ROOT)
        for source in (*folder.glob("cisql-*.whl"), f"git+{ROOT.as_uri()}"):
            run(python, "-m", "pip", "install", "-q", source)
            run(python, "manual.py", ROOT / "README.md")
            run(python, "sample_data/demo.py")
            run(python, "-m", "pip", "uninstall", "-q", "-y", "cisql")
            print("Installed and ran", source)


if __name__ == "__main__":
    main()
