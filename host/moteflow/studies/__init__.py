"""The papers' experiments. To add one, describe it as a Study and list it here."""

from moteflow.studies.acoustic import ACOUSTIC
from moteflow.studies.coates import COATES
from moteflow.studies.flow import FLOW_GRID, FLOW_RANDOM
from moteflow.studies.light_room import LIGHT_ROOM

STUDIES = {study.name: study for study in (COATES, FLOW_GRID, FLOW_RANDOM, ACOUSTIC, LIGHT_ROOM)}
