"""`forecast check`: what was read, and what had to be assumed."""

from forecast.cli.shared.inputs import Inputs, print_notes, print_warnings, with_inputs
from forecast.limits import check_history


@with_inputs
def check(inputs: Inputs) -> None:
    """Show what is read from the files: years, ages, orders, TFR, assumptions and warnings."""
    from forecast.demography.parity import parity_history

    data = inputs.read()
    print(data)
    if data.source:
        print(f"Source: {data.source}")

    by_order = data.rates.sum(axis=1)
    labels = data.order_labels if data.has_orders else ()
    orders = "".join(f"{'order ' + label:>10}" for label in labels)
    print(f"\nyear{'births':>12}{'TFR':>8}{orders}")
    for year, births, tfr in zip(data.years, data.births.sum(axis=(1, 2)), by_order, strict=True):
        print(
            f"{year}{births:>12,.0f}{tfr.sum():>8.3f}"
            + "".join(f"{x:>10.3f}" for x in tfr[: len(labels)])
        )

    print_notes((*data.notes, *(parity_history(data).notes if data.has_orders else ())))
    print_warnings(data.warnings)
    check_history(data)
