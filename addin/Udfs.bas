' The cell functions. The build fills in each {{name}} from cellstack/excel/functions.py.
Option Explicit

' A range goes to Python as its place and its Value2: Value would round Currency cells to four decimals.
Private Function Packed(argument As Variant) As Variant
    Dim used As Range, rowCount As Long
    If IsMissing(argument) Then
        Packed = Empty
    ElseIf Not IsObject(argument) Then
        Packed = argument
    ElseIf argument.Areas.Count > 1 Then
        Err.Raise 1002, , "Give each range in one piece."
    Else
        ' Whole columns are cut to the rows in use.
        Set used = argument.Worksheet.UsedRange
        rowCount = used.Row + used.Rows.Count - argument.Row
        If rowCount > argument.Rows.Count Then rowCount = argument.Rows.Count
        If rowCount < 1 Then rowCount = 1
        If argument.Worksheet.Parent.Date1904 Then Err.Raise 1002, , "Turn off the workbook's 1904 date system."
        Packed = Array("range", argument.Worksheet.Name, argument.Row, argument.Column, argument.Resize(rowCount).Value2)
    End If
End Function

Private Function Answer(arguments As Variant) As Variant
#If Mac Then
    Answer = "cellstack: Cell functions need Excel for Windows."
#Else
    Answer = XLPy.CallUDF("cellstack.excel.server", "evaluate", arguments)
#End If
End Function

{{functions}}

Public Sub CellstackDescribeFunctions()
    On Error Resume Next
{{descriptions}}
    ThisWorkbook.Saved = True
End Sub
