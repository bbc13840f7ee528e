from evalsys.files.data_file import DataFile as WideFile
from evalsys.files.finding import any_file, open_files
from evalsys.files.table import Table

__all__ = ["Table", "WideFile", "any_file", "open_files"]
