! The closure that Thurlow (2008) chooses, in section 2.1. It suits any imported SAM.

! Policy, technology and the world.
exogenous PWMR PWER TMR TER TQ TA TVA TF TINSBAR MPSBAR ALPHAVA ALPHAVAF QGBAR QINVBAR QDST QRE
  TRGOV TRROW TRFAC POP SUPPLY MINING YEARS;

exogenous CPI;                  ! The numeraire.
exogenous FSAV;                 ! The exchange rate floats.
exogenous GADJ TINSADJ DTINS;   ! The government's deficit adjusts.
exogenous MPSADJ DMPS;          ! Investment adjusts to saving.
exogenous F_MINEK;              ! Mining capital follows MINING.

exogenous F_CURVE(FSKL) WFDIST(FSKL,ACT);  ! Skilled labour has an upward-sloping supply.
exogenous F_WAGE(FUNS) WFDIST(FUNS,ACT);   ! Less skilled labour has a fixed real wage.
exogenous F_SECTOR(FCAP,ACT) WF(FCAP);     ! Capital is fixed in each activity.
exogenous F_TOTAL(FLND) WFDIST(FLND,ACT);  ! Land, if any, is mobile and fully employed.
rest endogenous;
