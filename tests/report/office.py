"""Open files in LibreOffice, and read the pages of a PDF."""

import subprocess

from tests.needs import program


def converted(paths, kind, *options):
    """The files as LibreOffice saves them, in a folder beside them."""
    folder = paths[0].parent / kind
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", *options, "--convert-to", kind]
    subprocess.run([*command, "--outdir", folder, *paths], check=True, capture_output=True)
    return [folder / f"{path.stem}.{kind}" for path in paths]


def pages(pdf):
    """The text of each, as it is laid out."""
    text = subprocess.check_output([program("pdftotext"), "-layout", pdf, "-"], encoding="utf-8")
    return text.split("\f")[:-1]
