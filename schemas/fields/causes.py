"""Columns of the causes of death."""

from iranlife.schemas.fields.field import Field, with_limits

FIELDS: dict[str, Field] = {
    # Codes
    "code": Field("text", "The ICD-10 code that the label was read as. Null for a range or for words."),
    "chapter": Field("text", "The chapter of ICD-10, as a Roman number."),
    "chapter_name": Field("text", "The chapter's name. Null for a range that spans chapters."),
    "chapter_name_fa": Field("text", "The chapter's name in Persian."),
    "fault": Field(
        "text",
        "Why a cause cannot be used as it is.",
        choices=("not-stated", "invalid", "ill-defined", "impossible-for-sex", "impossible-for-age"),
    ),
    "only_sex": Field("text", "The one sex that can die of the cause."),
    "youngest": Field("integer", "The youngest age at which the cause is believed.", 0),
    "oldest": Field("integer", "The oldest age at which the cause is believed.", 0),
    # Quality
    "not_stated_share": Field("number", "The share of deaths that have no cause.", 0, 1),
    "invalid_share": Field("number", "The share whose cause is no ICD-10 code of a disease or injury.", 0, 1),
    "ill_defined_share": Field("number", "The share whose cause is a symptom or a mode of dying.", 0, 1),
    "impossible_share": Field("number", "The share whose cause is impossible for their sex or age.", 0, 1),
    "usable_share": Field("number", "The share of deaths whose cause has none of these faults.", 0, 1),
    # Measures
    "cause_fa": Field("text", "The cause's name in Persian, where its list gives one."),
    "share_by_age": Field("exact numbers", "The cause's share of each age group's deaths."),
    "deleted_ex_by_age": Field("exact numbers", "ex with the cause removed, for each age group."),
    "counted_deaths": Field("number", "The registered deaths of the cause that the figures rest on.", 0),
    "deaths_low": Field("number", "Lower 95% limit of deaths."),
    "deaths_high": Field("number", "Upper 95% limit of deaths."),
    **with_limits("share", "The cause's share of the deaths at all ages."),
    "share_redistributed": Field("number", "The share once unusable causes are shared out over the others."),
    **with_limits("yll", "Years of life lost, against the reference life table of GBD 2019."),
    **with_limits("e0_gain", "Years that e0 would gain without the cause."),
    **with_limits(
        "q30_70", "SDG 3.4.1: the chance of dying from 30 to 70 of the four main chronic diseases."
    ),
    "q30_70_redistributed": Field("number", "q30_70 once unusable causes are shared out over the others."),
}
