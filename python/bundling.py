"""The build hook that puts SWI-Prolog, the pack and their licences into the wheel."""

import json
import os
import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# What every manylinux system has.
SYSTEM_LIBRARY = re.compile(r"(libc|libm|libdl|librt|libpthread|libgcc_s|libstdc\+\+|ld-linux.*)\.so")
TOOLS = {
    "make": "make",
    "swipl": "SWI-Prolog 9.0.4 or later (swi-prolog-nox on Debian)",
    "cargo": "Rust 1.88 or later",
    "patchelf": "patchelf",
}


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def tool(name: str) -> str:
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path.home() / ".cargo/bin")])
    found = shutil.which(os.environ.get(name.upper(), name), path=path)
    if found is None:
        raise SystemExit(f"mapita: {name} is missing: install {TOOLS[name]}")
    return found


def prolog_flag(name: str) -> str:
    goal = f"current_prolog_flag({name}, V), write(V)"
    return output(tool("swipl"), "-f", "none", "--no-packs", "-g", goal, "-t", "halt")


def needed(binary: Path) -> dict[str, Path]:
    """The shared libraries of `binary` that a system may lack."""
    pairs = re.findall(r"(\S+) => (\S+)", output("ldd", binary))
    return {name: Path(path) for name, path in pairs if not SYSTEM_LIBRARY.match(name)}


def place(binary: Path, target: Path, libraries: Path) -> None:
    """Copies `binary`, so that it finds `libraries` before any others."""
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(binary, target)
    target.chmod(0o755)
    way = os.path.relpath(libraries, target.parent)
    output(tool("patchelf"), "--force-rpath", "--set-rpath", f"$ORIGIN/{way}", target)


def licence(binary: Path, home: Path) -> list[Path]:
    """The licence of `binary`, from Prolog's own folder or from its Debian package."""
    if "swipl" in binary.name and (home / "LICENSE").exists():
        return [home / "LICENSE"]
    if shutil.which("dpkg") is None:
        raise SystemExit(f"mapita: dpkg is missing, so the licence of {binary} cannot be found")
    package = output("dpkg", "-S", f"*/{binary.resolve().name}").split(":")[0]
    notice = Path("/usr/share/doc", package, "copyright")
    cited = set(re.findall(r"/usr/share/common-licenses/[\w.-]*\w", notice.read_text()))
    return [notice, *(Path(own) for own in sorted(cited) if Path(own).exists())]


def crate_licences(root: Path) -> str:
    manifest = ["--locked", "--manifest-path", str(root / "Cargo.toml")]
    host = re.findall(r"host: (\S+)", output(tool("cargo"), "-vV"))[0]
    listing = output(tool("cargo"), "metadata", "--format-version=1", "--filter-platform", host, *manifest)
    texts = []
    for crate in json.loads(listing)["packages"]:
        folder = Path(crate["manifest_path"]).parent
        files = [own for own in sorted(folder.iterdir()) if re.match(r"(?i)licen|copy", own.name)]
        texts.append(f"==== {crate['name']} {crate['version']}: {crate['license']}")
        texts += [own.read_text(errors="replace") for own in files if own.is_file()]
    return "\n\n".join(texts)


def bundle_prolog(engine: Path) -> None:
    home, arch = Path(prolog_flag("home")), prolog_flag("arch")
    program, lib = Path(prolog_flag("executable")).resolve(), engine / "lib"
    libraries = needed(program)
    place(program, engine / "swipl", lib)
    for name, path in libraries.items():
        place(path, lib / name, lib)
    skipped = shutil.ignore_patterns("*.qlf")
    shutil.copytree(home / "library", engine / "home/library", ignore=skipped, ignore_dangling_symlinks=True)
    for name in ["boot.prc", "ABI"]:
        if (home / name).exists():
            shutil.copyfile(home / name, engine / "home" / name)
    for module in (home / "lib" / arch).glob("*.so"):
        if needed(module).keys() <= libraries.keys() and not module.name.startswith(("test_", "sweep")):
            place(module, engine / "home/lib" / arch / module.name, lib)
    (engine / "licences").mkdir()
    for binary in [program, *libraries.values()]:
        texts = [own.read_text(errors="replace") for own in licence(binary, home)]
        (engine / "licences" / f"{binary.name}.txt").write_text("\n\n".join(texts))


def bundle_pack(root: Path, engine: Path) -> None:
    version = prolog_flag("version")

    def others(_folder: str, names: list[str]) -> list[str]:
        return [own for own in names if own.endswith(".qlf") and not own.endswith(f"-{version}.qlf")]

    shutil.copytree(root / "prolog", engine / "pack/prolog", ignore=others)
    shutil.copytree(root / "lib" / prolog_flag("arch"), engine / "pack/lib" / prolog_flag("arch"))
    shutil.copyfile(root / "pack.pl", engine / "pack/pack.pl")
    # An installer gives the files any dates, which must not make the .qlf files look old.
    (engine / "pack/prolog/mapita/sealed").touch()
    (engine / "licences/crates.txt").write_text(crate_licences(root))


class Bundle(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library, release = platform.libc_ver()
        if library != "glibc":
            raise SystemExit("mapita: the wheel is built on Linux with glibc. Elsewhere, install the pack")
        tools = {name: tool(name) for name in TOOLS}
        settings = [f"{name.upper()}={tools[name]}" for name in ["swipl", "cargo"]]
        if subprocess.run([tools["make"], "-s", "-C", self.root, "all", *settings]).returncode:
            raise SystemExit("mapita: the build failed, as said above")
        self.engine = Path(tempfile.mkdtemp())
        bundle_prolog(self.engine)
        bundle_pack(Path(self.root), self.engine)
        build_data["force_include"][str(self.engine)] = "mapita/engine"
        build_data["pure_python"] = False
        # All else is bundled, so any system with this glibc or a later one will do.
        build_data["tag"] = f"py3-none-manylinux_{release.replace('.', '_')}_{platform.machine()}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.engine)
