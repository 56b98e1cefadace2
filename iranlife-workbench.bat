@echo off
rem Double-click this file to open the workbench. The first start installs it in this folder.
setlocal
pushd "%~dp0"

set "VERSION=3"
set "NEEDED=3.11 or later"
set "FITS=sys.version_info[:2] >= (3, 11)"
if not exist wheels\python.txt goto search
rem The wheels of an offline folder suit one version of Python.
set /p VERSION=<wheels\python.txt
set "NEEDED=%VERSION%"
set "FITS=sys.version.startswith('%VERSION%.')"

:search
set "CHECK=import sys; sys.exit(0 if %FITS% and sys.maxsize > 2**32 else 1)"
set "PYTHON=py -%VERSION%"
%PYTHON% -c "%CHECK%" >nul 2>nul
if "%ERRORLEVEL%"=="0" goto run
set "PYTHON=python"
%PYTHON% -c "%CHECK%" >nul 2>nul
if "%ERRORLEVEL%"=="0" goto run

echo iranlife needs Python %NEEDED%, 64-bit, and it was not found on this computer.
echo.
echo 1. Get the 64-bit Windows installer of Python %NEEDED% from www.python.org/downloads/windows
echo 2. Run it, and tick "Add python.exe to PATH".
echo 3. Double-click this file again.
echo.
pause
exit /b 1

:run
%PYTHON% tasks.py app %*
if errorlevel 1 pause
