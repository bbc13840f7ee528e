"""A register's tables, the names of their columns, and its labels."""

from evalsys.catalogue import cyp
from evalsys.files.text import lexicon
from evalsys.readers.sheets import interview, labels, people
from evalsys.readers.sheets.columns import Vocabulary
from evalsys.readers.sheets.layout import SheetLayout
from evalsys.wave import codes

_VISIT = """last_visit, last_visit_date, last_seen, date_last_seen, date_of_last_visit,
    date_of_visit, follow_up_date, fecha_visita, fecha_control, última_visita, fecha_última_visita,
    último_control, date_visite, dernière_visite"""
_ENDING = """removal_date, discontinuation_date, termination_date, date_removed, date_of_removal,
    removed_on, date_discontinued, date_of_discontinuation, date_stopped, stop_date, date_ended,
    date_of_termination, fecha_retiro, fecha_extracción, fecha_término, fecha_baja, date_retrait,
    date_arrêt"""
_REASON = """stop_reason, ending_reason, removal_reason, reason_for_removal, discontinuation_reason,
    why_removed, reason_removed, why_stopped, reason_stopped, reason_for_stopping, why_discontinued,
    reason_discontinued, reason_for_discontinuation, termination_reason, reason_for_termination,
    motivo_retiro, causa_retiro, razón_retiro, motivo_término, motivo_baja, motif_retrait,
    raison_retrait, motif_arrêt, raison_arrêt"""
_LOOSE_REASON = "status, outcome, motivo, razón, causa, motif, raison"
_DATE = "date, fecha"
_END = "end_date, fecha_fin, date_fin"
#: What a trial records of an insertion, in whichever table.
_OF_TRIALS = {
    "conception_date": """date_of_conception, estimated_conception_date,
        estimated_date_of_conception, fecha_concepción""",
    "excluded_cycles": "backup_cycles, ciclos_excluidos, cycles_exclus",
}
_CERTAIN = "last_visit, sampling_weight, enrolment_date, enrollment_date, backup_cycles"
#: Names that serve where no column has the field's own. A register may have several of each, so
#: the first that it has counts.
LAST_RESORTS = {
    "woman_id": "record_id, study_id, client_number, registration_number",
    "facility": """facility_name, health_facility, clinic, clinic_name, health_centre,
        health_center, site, centre, center, establecimiento, establecimiento_salud, clínica,
        formation_sanitaire, centre_santé, redcap_data_access_group, data_access_group,
        organisation_unit_name, org_unit_name, organisation_unit, org_unit""",
}

INSERTIONS = SheetLayout(
    "insertions",
    "insertion, admissions, register, inserciones, registro, registre",
    {
        "woman_id": people.WOMAN_ID,
        "insertion_date": """date_inserted, date_of_insertion, inserted_on, date_fitted,
            fecha_inserción, date_pose""",
        "method": "device, método, méthode",
        "visit_date": _VISIT,
        "ending_date": _ENDING,
        "reason": _REASON,
        "event": "event_type, evento, événement",
        "entry_date": """enrolment_date, enrollment_date, date_of_entry, date_of_enrolment,
            date_of_enrollment, date_enrolled, fecha_inscripción, date_inclusion""",
        **_OF_TRIALS,
        "facility": "",
        "birth_month": interview.FIELDS["birth_month"],
        "birth_year": interview.FIELDS["birth_year"],
        "age": interview.FIELDS["age"] + ", age_at_insertion, edad_inserción",
        "weight": people.WEIGHT,
        **people.DESIGN,
        **people.ATTRIBUTES,
    },
    {
        "woman_id": people.LOOSE_WOMAN_ID,
        "insertion_date": f"{_DATE}, event_date, start_date, inserted, fecha_inicio, date_début",
        "ending_date": _END,
        "reason": _LOOSE_REASON,
    },
    # In a clinic, that is what she weighs.
    not_by_name=("weight",),
    certain=_CERTAIN,
)
VISITS = SheetLayout(
    "visits",
    "visit, followup, followups, visitas, controles, seguimiento, visites, suivi",
    {"woman_id": people.WOMAN_ID, "visit_date": _VISIT, **_OF_TRIALS},
    {"woman_id": people.LOOSE_WOMAN_ID, "visit_date": _DATE},
    certain=_CERTAIN,
)
ENDINGS = SheetLayout(
    "endings",
    "ending, removals, discontinuations, terminations, retiros, bajas, retraits",
    {"woman_id": people.WOMAN_ID, "ending_date": _ENDING, "reason": _REASON, **_OF_TRIALS},
    {"woman_id": people.LOOSE_WOMAN_ID, "ending_date": f"{_DATE}, {_END}", "reason": _LOOSE_REASON},
    certain=_CERTAIN,
)
LAYOUTS = (INSERTIONS, VISITS, ENDINGS)

_REMOVAL = "removal, removed, retiro, retirado, extracción, retrait"
_OBSERVATION_ENDS = {
    "continuing": "in use, still in use, active, censored, continúa, en uso, activa, en cours",
    "completed": "end of study, completed study, study completed, fin del estudio, fin d'étude",
    "lost": """lost to follow-up, LTFU, transferred, moved away, perdida, pérdida de seguimiento,
        perdue de vue""",
}
#: `continuing`, `completed` and `lost` end the observation, and not the use.
REASON = Vocabulary(
    "reason",
    (*codes.STOP_REASONS, *_OBSERVATION_ENDS),
    lexicon(labels.STOP_REASON_SPELLINGS | _OBSERVATION_ENDS)
    | lexicon({"other": _REMOVAL})
    | labels.NOTHING,
)
EVENT = Vocabulary(
    "event",
    ("insertion", "visit", "ending", *REASON.values),
    {
        **REASON.spellings,
        **lexicon(
            {
                "insertion": "inserted, reinsertion, inserción, reinserción, pose",
                "visit": "follow-up, check-up, visita, control, seguimiento, visite, suivi",
                "ending": f"discontinuation, termination, {_REMOVAL}",
            }
        ),
    },
)
#: The method of each product that is not one itself.
METHOD_OF = {
    "hormonal_iud": "iud",
    "implant_4_year": "implant",
    "implant_5_year": "implant",
    "injectable_2_month": "injectable",
    "injectable_1_month": "injectable",
    "progestin_only_pill": "pill",
}
_PRODUCTS = (*codes.METHODS, *METHOD_OF)
PRODUCT = Vocabulary(
    "method",
    _PRODUCTS,
    {
        spelling: name
        for known in (labels.METHOD.spellings, cyp.spellings())
        for spelling, name in known.items()
        if name in _PRODUCTS
    },
)
