; A setup for one user, with no elevation. build.py defines TARGET, VERSION, BUNDLE, ICON and OUTPUT.
Target ${TARGET}
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor zlib
Name "desat"
OutFile "${OUTPUT}"
VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "desat"
VIAddVersionKey FileDescription "desat setup"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "MIT licence"

!define LISTING "Software\Microsoft\Windows\CurrentVersion\Uninstall\desat"
!define CLASSES "Software\Classes"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "$INSTDIR\desat-gui.exe"
InstallDir "$LOCALAPPDATA\Programs\desat"
InstallDirRegKey HKCU "${LISTING}" InstallLocation

!include LogicLib.nsh
!include MUI2.nsh
!insertmacro MUI_PAGE_LICENSE "${BUNDLE}\licences\desat.txt"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro ForEachSuffix ACTION
  !insertmacro ${ACTION} .cfg
  !insertmacro ${ACTION} .cff
  !insertmacro ${ACTION} .cev
  !insertmacro ${ACTION} .eve
  !insertmacro ${ACTION} .zic
!macroend

; desat joins "Open with". The suffix's own program stays as it is.
!macro Offer SUFFIX
  WriteRegStr HKCU "${CLASSES}\${SUFFIX}\OpenWithProgids" "desat.Record" ""
!macroend

!macro Withdraw SUFFIX
  DeleteRegValue HKCU "${CLASSES}\${SUFFIX}\OpenWithProgids" "desat.Record"
!macroend

; A running program cannot be opened for writing. Nothing is removed while one runs.
!macro RefuseWhileRunning PROGRAM
  ${If} ${FileExists} "$INSTDIR\${PROGRAM}"
    ClearErrors
    FileOpen $0 "$INSTDIR\${PROGRAM}" a
    ${If} ${Errors}
      MessageBox MB_ICONSTOP "desat is running. Close it, and try again." /SD IDOK
      SetErrorLevel 2
      Abort
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

; Only what a setup put there: the folder may also hold the analyst's files.
!macro RemoveProgram
  !insertmacro RefuseWhileRunning desat-gui.exe
  !insertmacro RefuseWhileRunning desat.exe
  ${If} ${FileExists} "$INSTDIR\licences\desat.txt"
    RMDir /r "$INSTDIR\_internal"
    RMDir /r "$INSTDIR\licences"
  ${EndIf}
  Delete "$INSTDIR\desat.exe"
  Delete "$INSTDIR\desat-gui.exe"
!macroend

Section
  !insertmacro RemoveProgram
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\desat.lnk" "$INSTDIR\desat-gui.exe"
  WriteRegStr HKCU "${CLASSES}\desat.Record" "" "Fault record"
  WriteRegStr HKCU "${CLASSES}\desat.Record\shell\open" FriendlyAppName "desat"
  WriteRegStr HKCU "${CLASSES}\desat.Record\shell\open\command" "" '"$INSTDIR\desat-gui.exe" "%1"'
  !insertmacro ForEachSuffix Offer
  WriteRegStr HKCU "${LISTING}" DisplayName "desat"
  WriteRegStr HKCU "${LISTING}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTING}" DisplayIcon "$INSTDIR\desat-gui.exe"
  WriteRegStr HKCU "${LISTING}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTING}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${LISTING}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${LISTING}" NoModify 1
  WriteRegDWORD HKCU "${LISTING}" NoRepair 1
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\desat.lnk"
  !insertmacro ForEachSuffix Withdraw
  DeleteRegKey HKCU "${CLASSES}\desat.Record"
  DeleteRegKey HKCU "${LISTING}"
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
SectionEnd
