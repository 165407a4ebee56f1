"""A forecast as one workbook, for those who plan with a spreadsheet."""
