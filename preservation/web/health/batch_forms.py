"""What the pages of batches ask for."""

from django import forms

from preservation.storage.ledger.purchase_batches import LONGEST_MAKER, LONGEST_NAME
from preservation.web.fields import DAY, WordListField

_BARCODES = "One on each line, or a range such as ABC001L9..ABC020L9."


class BatchForm(forms.Form):
    maker = forms.CharField(label="Maker (optional)", required=False, max_length=LONGEST_MAKER)
    bought_on = forms.DateField(label="Bought on (optional)", required=False, widget=DAY)


class NewBatchForm(BatchForm):
    name = forms.CharField(max_length=LONGEST_NAME, help_text="Letters, digits, - and _.")
    barcodes = WordListField(label="Barcodes (optional)", required=False, help_text=_BARCODES)

    field_order = ["name"]


class AssignmentForm(forms.Form):
    barcodes = WordListField(help_text=_BARCODES)
    action = forms.ChoiceField(
        label="What to do with them",
        choices=[
            ("assign", "Put them in this batch"),
            ("move", "Move them here, even from another batch"),
            ("unassign", "Take them out of this batch"),
        ],
    )
