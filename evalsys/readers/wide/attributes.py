from evalsys.readers.survey_attributes import *  # noqa: F403
