' The Python process behind the cell functions.
Option Explicit
Option Private Module

Public Function XLPy() As Object
    Set XLPy = ThisWorkbook.XLPy
End Function

' xlwings calls this on macOS when Python ends. The run has tidied up by then.
Private Sub CleanUp()
End Sub
