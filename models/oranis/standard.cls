! For one period, or for linked periods. Real wages and real domestic spending are given.
! Employment, stocks and the trade balance adjust. Capital grows from last period's investment.

check-on-read elements = order;  ! databases name the two sources in many languages

exogenous
  phi                                           ! the numeraire
  delUnity                                      ! the passage of one period
  f1cap x1lnd_i                                 ! capital and land
  realwage f1lab_i macrowage f1oct              ! wages and other costs
  x3tot f2ratio f2tot f5 q                      ! domestic spending
  required t1corp delAllowance delInflation     ! the terms of the user cost of capital
  pf0cif f4p t0rate                             ! foreign prices and demand, and tariffs
  t4(ENDOGEXP) x4(EXOGEXP);                     ! each export's tax, or else its volume
rest endogenous;

! This lets what the last period left undone take effect. Data in equilibrium do not move.
tshock delUnity = 1;
