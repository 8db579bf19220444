; electron-builder does not register URL schemes on Windows, and an invitation link must work before the first start.
!macro customInstall
  WriteRegStr SHELL_CONTEXT "Software\Classes\procura" "" "URL:Procura link"
  WriteRegStr SHELL_CONTEXT "Software\Classes\procura" "URL Protocol" ""
  WriteRegStr SHELL_CONTEXT "Software\Classes\procura\shell\open\command" "" '"$INSTDIR\${APP_EXECUTABLE_FILENAME}" -- "%1"'
!macroend

!macro customUnInstall
  DeleteRegKey SHELL_CONTEXT "Software\Classes\procura"
!macroend
