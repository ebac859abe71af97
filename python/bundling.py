"""The build hook that puts SWI-Prolog, the pack and their licences into the wheel."""

import importlib.resources
import json
import os
import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from elftools.elf.elffile import ELFFile
from elftools.elf.gnuversions import GNUVerNeedSection
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# What every manylinux system has.
SYSTEM_LIBRARY = re.compile(r"(libc|libm|libdl|librt|libpthread|libgcc_s|libstdc\+\+|ld-linux.*)\.so")
# The words with which the common licences grant their rights. A mere notice has none of them.
GRANT = re.compile(
    r"Permission\s+is\s+(hereby\s+)?granted|Permission\s+to\s+use|Grant\s+of\s+Copyright\s+License"
    r"|Redistribution\s+and\s+use|free\s+and\s+unencumbered"
)
APACHE = Path("/usr/share/common-licenses/Apache-2.0")
TOOLS = {
    "make": "make",
    "swipl": "SWI-Prolog 9.0.4 or later (swi-prolog-nox on Debian)",
    "cargo": "Rust 1.88 or later",
    "rustc": "Rust 1.88 or later",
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
    return package_licence(binary)


def package_licence(binary: Path) -> list[Path]:
    if shutil.which("dpkg") is None:
        raise SystemExit(f"mapita: dpkg is missing, so the licence of {binary} cannot be found")
    package = output("dpkg", "-S", f"*/{binary.resolve().name}").split(":")[0]
    notice = Path("/usr/share/doc", package, "copyright")
    cited = set(re.findall(r"/usr/share/common-licenses/[\w.-]*\w", notice.read_text()))
    return [notice, *(Path(path) for path in sorted(cited) if Path(path).exists())]


def joined(files: list[Path]) -> str:
    return "\n\n".join(file.read_text(errors="replace") for file in files)


def crate_licence(crate: dict[str, Any]) -> str:
    """The licence files of a crate, or the standard text if it only names the Apache License."""
    folder = Path(crate["manifest_path"]).parent
    files = [file for file in sorted(folder.iterdir()) if re.match(r"(?i)licen|copy|notice", file.name)]
    text = joined([file for file in files if file.is_file()])
    if GRANT.search(text):
        return text
    if "Apache-2.0" not in re.split(r"\s*/\s*| OR ", crate["license"] or "") or not APACHE.exists():
        raise SystemExit(f"mapita: the text of the licence of the crate {crate['name']} cannot be found")
    notice = f"By {', '.join(crate['authors']) or 'its authors'}. Used under the Apache License, Version 2.0."
    return "\n\n".join(filter(None, [notice, text, APACHE.read_text()]))


def crate_licences(root: Path) -> str:
    manifest = ["--locked", "--manifest-path", str(root / "Cargo.toml")]
    host = re.findall(r"host: (\S+)", output(tool("cargo"), "-vV"))[0]
    listing = output(tool("cargo"), "metadata", "--format-version=1", "--filter-platform", host, *manifest)
    return "\n\n".join(
        f"==== {crate['name']} {crate['version']}: {crate['license']}\n\n{crate_licence(crate)}"
        for crate in json.loads(listing)["packages"]
    )


def bundle_rust_licences(folder: Path) -> None:
    """Rust's standard library is linked into the foreign library."""
    docs = Path(output(tool("rustc"), "--print", "sysroot").strip(), "share/doc/rust")
    notices = docs / "COPYRIGHT-library.html"
    if notices.exists():
        shutil.copyfile(notices, folder / "rust-std.html")
        named = notices.read_text(errors="replace")
        files = [file for file in sorted(docs.glob("licenses/*.txt")) if file.stem in named]
    else:
        files = package_licence(Path(tool("rustc")))
    (folder / "rust-std.txt").write_text(joined(files))


def needed_versions(binary: Path) -> set[str]:
    """The symbol versions, such as GLIBC_2.34, that `binary` needs of the system's libraries."""
    with binary.open("rb") as stream:
        return {
            version.name
            for section in ELFFile(stream).iter_sections()
            if isinstance(section, GNUVerNeedSection)
            for library, versions in section.iter_versions()
            if SYSTEM_LIBRARY.match(library.name or "")
            for version in versions
        }


def platform_tag(engine: Path) -> str:
    """The oldest manylinux that has every symbol version that the binaries in `engine` need."""
    binaries = [engine / "swipl", *engine.glob("lib/*"), *engine.glob("*/lib/*/*.so")]
    versions = set().union(*map(needed_versions, binaries))
    listing = importlib.resources.files("auditwheel").joinpath("policy/manylinux-policy.json").read_text()
    for policy in sorted(json.loads(listing), key=lambda policy: -policy["priority"]):
        families = policy["symbol_versions"].get(platform.machine(), {})
        if versions <= {f"{family}_{number}" for family in families for number in families[family]}:
            return f"{policy['name']}_{platform.machine()}"
    # This system is newer than every policy.
    return f"manylinux_{platform.libc_ver()[1].replace('.', '_')}_{platform.machine()}"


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
        (engine / "licences" / f"{binary.name}.txt").write_text(joined(licence(binary, home)))


def bundle_pack(root: Path, engine: Path) -> None:
    version = prolog_flag("version")

    def others(_folder: str, names: list[str]) -> list[str]:
        return [name for name in names if name.endswith(".qlf") and not name.endswith(f"-{version}.qlf")]

    shutil.copytree(root / "prolog", engine / "pack/prolog", ignore=others)
    shutil.copytree(root / "lib" / prolog_flag("arch"), engine / "pack/lib" / prolog_flag("arch"))
    shutil.copyfile(root / "pack.pl", engine / "pack/pack.pl")
    # An installer gives the files any dates, which must not make the .qlf files look old.
    (engine / "pack/prolog/mapita/sealed").touch()
    (engine / "licences/crates.txt").write_text(crate_licences(root))
    bundle_rust_licences(engine / "licences")


class Bundle(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if platform.libc_ver()[0] != "glibc":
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
        build_data["tag"] = f"py3-none-{platform_tag(self.engine)}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.engine)
