"""Writing the files of a model."""

import gzip
import os

from ._errors import Error
from ._session import Session
from ._source import GIVEN_FACTS, write_all

_PROGRAMS = (".pl", ".lpad", ".cpl", ".problog")


def save(session: Session, target: str, has_network: bool) -> None:
    files = dict(session.source.files)
    is_folder = target.endswith(os.sep) or os.path.isdir(target)
    facts = [path for path in files if os.path.basename(path) == GIVEN_FACTS]
    if (
        facts
        and len(files) == 2
        and not (is_folder or has_network)
        and target.removesuffix(".gz").endswith(_PROGRAMS)
    ):
        given = files.pop(facts[0])
        [content] = files.values()
        content = _with_facts(_unpacked(content), given)
    elif is_folder or len(files) > 1:
        common = os.path.commonpath([os.path.dirname(path) for path in files])
        named = {_saved_name(os.path.relpath(path, common)): content for path, content in files.items()}
        if len(named) < len(files):
            raise Error(f"Cannot write {target}: two files of the model have the same name")
        return write_all({os.path.join(target, name): content for name, content in named.items()})
    else:
        [content] = files.values()
        converted = session.fetch("convert", path=target)["text"]
        content = _unpacked(content) if converted is None else converted.encode()
    write_all({target: gzip.compress(content, mtime=0) if target.lower().endswith(".gz") else content})


def _saved_name(name: str) -> str:
    return name.replace("<text>", "model").replace("<network>", "model").replace("<facts>", "given_facts")


def _unpacked(content: bytes) -> bytes:
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content


def _with_facts(program: bytes, facts: bytes) -> bytes:
    try:
        text = program.decode()
    except UnicodeError:
        raise Error(
            "The program is not in UTF-8, so it cannot share a file with its facts. Save it into a folder"
        ) from None
    if "begin_lpad" in text or "begin_plp" in text:
        facts = b":- begin_lpad.\n" + facts + b":- end_lpad.\n"
    return program + b"\n" + facts
