"""A table as the text of a CSV file."""

import pandas as pd


def table_text(table: pd.DataFrame) -> str:
    """CSV at full precision, with dates in ISO 8601."""
    table = table.copy(deep=False)
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        dates = pd.to_datetime(table[name], utc=True).dt.tz_localize(None)
        text = dates.to_numpy("datetime64[ns]").astype(str)
        table[name] = pd.Series(text, index=table.index).add("Z").where(dates.notna())
    return str(table.to_csv(index=False, lineterminator="\n"))
