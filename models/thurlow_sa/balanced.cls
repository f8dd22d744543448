! Investment and government consumption keep their shares of absorption. Saving and investment
! both adjust, with saving rates changing by the same number of points.

! The standard closure, which standard.cls explains.
exogenous PWMR PWER TMR TER TQ TA TVA TF TINSBAR MPSBAR ALPHAVA ALPHAVAF QGBAR QINVBAR QDST QRE
  TRGOV TRROW TRFAC POP SUPPLY MINING YEARS CPI FSAV GADJ TINSADJ DTINS MPSADJ DMPS F_MINEK
  F_CURVE(FSKL) WFDIST(FSKL,ACT) F_WAGE(FUNS) WFDIST(FUNS,ACT) F_SECTOR(FCAP,ACT) WF(FCAP)
  F_TOTAL(FLND) WFDIST(FLND,ACT);
rest endogenous;

swap DMPS = INVSHR;
swap GADJ = GOVSHR;
