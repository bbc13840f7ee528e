from evalsys.files.table import *  # noqa: F403
from evalsys.files.value_labels import *  # noqa: F403
