"""One table as each kind of workbook. A cell is a value, or a value with Excel's number format."""

import io
import zipfile
from datetime import date, datetime
from html import escape

import openpyxl
import xlwt

# Each format in OpenDocument's terms.
ODS_FORMATS = {
    '0 "kWh/h"': "<number:number/><number:text> kWh/h</number:text>",
    '0.0, "MWh/h"': '<number:number number:display-factor="1e3"/><number:text> MWh/h</number:text>',
    '0 "bbl"': "<number:number/><number:text> bbl</number:text>",
    "[$£-809]#,##0.00": "<number:currency-symbol>£</number:currency-symbol><number:number/>",
    '#,##0.00\\ "€";[Red]\\-#,##0.00\\ "€"': "<number:number/><number:text> €</number:text>",
    "mmm yy": "<number:month/><number:year/>",
    "d-mmm": "<number:day/><number:month/>",
    "dd.mm.yyyy": "<number:day/><number:month/><number:year/>",
    "000": '<number:number number:min-integer-digits="3"/>',
}


def parts(cell):
    value, look = cell if isinstance(cell, tuple) else (cell, None)
    return value, look or ("dd.mm.yyyy" if isinstance(value, date) else None)


def xlsx(rows, hidden=()):
    book = openpyxl.Workbook()
    for r, row in enumerate(rows, 1):
        for c, (value, look) in enumerate(map(parts, row), 1):
            book.active.cell(r, c, value).number_format = look or "General"
        book.active.row_dimensions[r].hidden = r in hidden
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows, hidden=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for r, row in enumerate(rows):
        for c, (value, look) in enumerate(map(parts, row)):
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=look or "General"))
        sheet.row(r).hidden = r + 1 in hidden
    book.save(file := io.BytesIO())
    return file.getvalue()


def flat_ods(rows, hidden=(), root="document"):
    looks = list(ODS_FORMATS)
    styles = "".join(
        f'<number:number-style style:name="N{k}">{ODS_FORMATS[look]}</number:number-style>'
        f'<style:style style:name="ce{k}" style:data-style-name="N{k}"/>'
        for k, look in enumerate(looks)
    )

    def cell(value, look):
        style = f' table:style-name="ce{looks.index(look)}"' if look else ""
        stored = 'office:value-type="string"'
        if isinstance(value, date):
            stored = f'office:value-type="date" office:date-value="{value.isoformat()}"'
        elif not isinstance(value, str):
            stored = f'office:value-type="float" office:value="{value}"'
        text = escape(value) if isinstance(value, str) else "###"
        return f"<table:table-cell {stored}{style}><text:p>{text}</text:p></table:table-cell>"

    body = "".join(
        f'<table:table-row table:visibility="{"filter" if r in hidden else "visible"}">'
        f"{''.join(cell(*parts(c)) for c in row)}</table:table-row>"
        for r, row in enumerate(rows, 1)
    )
    body += '<table:table-row table:number-rows-repeated="1048000">'
    body += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    return (
        f'<?xml version="1.0"?><office:{root}>{styles}<office:spreadsheet>'
        f'<table:table table:name="Sheet">{body}</table:table></office:spreadsheet></office:{root}>'
    ).encode()


def ods(rows, hidden=()):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", flat_ods(rows, hidden, "document-content"))
    return file.getvalue()


def excel_xml(rows, hidden=()):
    looks = list(ODS_FORMATS)
    styles = "".join(
        f'<Style ss:ID="s{k}"><NumberFormat ss:Format="{escape(look)}"/></Style>'
        for k, look in enumerate(looks)
    )

    def cell(value, look):
        style = f' ss:StyleID="s{looks.index(look)}"' if look else ""
        kind = "String" if isinstance(value, str) else "Number"
        if isinstance(value, date):
            kind, value = "DateTime", datetime.fromisoformat(value.isoformat()).isoformat()
        return f'<Cell{style}><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    body = "".join(
        f'<Row ss:Hidden="{int(r in hidden)}">{"".join(cell(*parts(c)) for c in row)}</Row>'
        for r, row in enumerate(rows, 1)
    )
    return (
        '<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        f'<Workbook><Styles>{styles}</Styles><Worksheet ss:Name="Sheet"><Table>{body}</Table>'
        "</Worksheet></Workbook>"
    ).encode()


KINDS = {write.__name__: write for write in (xlsx, xls, ods, flat_ods, excel_xml)}
