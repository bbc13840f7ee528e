from evalsys.files.text import *  # noqa: F403
