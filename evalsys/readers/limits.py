from evalsys.files.limits import *  # noqa: F403
