# Downloads the files that pip would choose for a requirements file, without opening any of them. pip has no command for
# this, so its own modules read the file, ask the indexes and log in.
import hashlib, pathlib, shutil, sys
from pip._internal.cli.cmdoptions import make_target_python
from pip._internal.commands import create_command
from pip._internal.req.req_file import parse_requirements
from pip._internal.utils.hashes import Hashes
from pip._vendor.packaging.requirements import Requirement

file, cache, out, *platforms = sys.argv[1:]
cache, out = pathlib.Path(cache), pathlib.Path(out)
out.mkdir()
command = create_command("download")
options, _ = command.parse_args(["--disable-pip-version-check", *platforms])
session = command._build_session(options)
finder = command._build_package_finder(options=options, session=session, target_python=make_target_python(options))


def is_allowed(content, hashes):
    return any(hashlib.new(algorithm, content).hexdigest() in allowed for algorithm, allowed in hashes.items())


for line in list(parse_requirements(file, session=session, finder=finder, options=options)):
    if line.constraint:
        continue
    wanted, hashes = Requirement(line.requirement), line.options["hashes"]
    if wanted.marker and not wanted.marker.evaluate({"extra": ""}):
        continue
    best = finder.find_best_candidate(wanted.name, wanted.specifier, Hashes(hashes)).best_candidate
    if not best:
        sys.exit("No index has a file of %s%s for this Python and this platform." % (wanted.name, wanted.specifier))
    kept = cache / pathlib.Path(best.link.filename).name
    if not (kept.exists() and is_allowed(kept.read_bytes(), hashes)):
        print("Downloading", kept.name, flush=True)
        response = session.get(best.link.url_without_fragment, headers={"Accept-Encoding": "identity"}, stream=True)
        response.raise_for_status()
        content = response.raw.read() if best.link.is_file else response.raw.read(decode_content=False)
        if not is_allowed(content, hashes):
            sys.exit("The bytes of %s DO NOT MATCH THE HASHES in the lock file." % kept.name)
        kept.write_bytes(content)
    shutil.copy(kept, out)
