"""The surveys whose strata are not v022, by The DHS Program's Survey_strata.do of March 2021."""

#: The variables, and the surveys: v000, with a year's last two digits where only some differ.
_EXCEPTIONS = {
    "v023": """AL5 AM4 AZ5 BD3:99 BD3:00 BD5 BF3 BJ4 CI3 CM4 EG2 ET4 GA3 GH3 GN3 ID2 ID3 KE2 KE3
        KK3 KM6 KY3 LB6 MB4 MD3 MD4 ML3 MW2 MZ3 NG3 NG4 NM4 PE5 SN2 TR3 TR4 TR6 TZ2 UG3 UZ3 ZM3
        ZW3 ZW4""",
    "v024,v025": """BD4 BJ3 BJ6 CD5 CF3 CG5 CO2 CO3 CO4:04 CO4:05 DR3 DR4 DR5 EG3 EG4 GH2 GY4 HT4
        HT5 IA2 IA3 ID4 ID5 JO2 JO3 KH5:05 KH5:06 KM3 LS4 LS5 MA2 MD2 NG2 NI2 NI3 NM2 NM5 PE4 PH5
        PK2 PY2 RW2 SN2:92 SN2:93 SN4 ST5 SZ5 TD4 TG3 TR5 TZ3 UA5 UG4 UG5 UG6 VNT YE2 ZA3 ZM2 ZM4
        ZW5""",
    "v023,v025": """BD3 BF4 BO3:93 BO3:94 BO4 BR2 BR3 CO4:00 DR2 GH4 GN4 GU3 HN5 JO5 KE4 MA4 ML4 ML5
        MW4 MZ4 NC3 NC4 NI5 NP4 NP5 NP6 PE2 PE3 PH2 PH3 PH4 PK5 PK6 RW4 RW6 TR2""",
    "v101,v102": "BF2",
    "sdepto,v102": "BO:89",
    "sstratum": "KH4",
    "sstrate": "CM2 CM3",
    "sdepart,v025": "HT3",
    "scty,v024,v025": "LB5:06 LB5:07",
    "secozone,v024": "NP3",
}
_BY_SURVEY = {key: names for names, keys in _EXCEPTIONS.items() for key in keys.split()}


def advised(code: str, year: int) -> list[str]:
    """The variables that DHS takes for a survey's strata; none where that is v022."""
    names = _BY_SURVEY.get(f"{code}:{year % 100:02d}") or _BY_SURVEY.get(code)
    return names.split(",") if names else []
