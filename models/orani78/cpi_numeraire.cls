! Dixon's section 14: Table 3, but the consumer price index is the numeraire and the exchange
! rate floats. To check homogeneity, shock p3tot.

check-on-read elements = order;  ! databases name the two sources in many languages

exogenous
  phi                                           ! the numeraire
  x1cap x1lnd                                   ! capital and land
  realwage f1lab_o f1lab_i f1lab f1oct          ! real wages and other costs
  x3tot x2priv f2tot f5 q                       ! domestic spending
  pf0cif f4p                                    ! foreign prices and demand
  v4rate(ENDOGEXP) x4(EXOGEXP)                  ! each export's tax, or else its volume
  t0rate t1rate t2rate t3rate t4rate t5rate     ! ad valorem tax rates
  v0rate v1rate v2rate v3rate v5rate            ! specific tax rates
  a0tot a0comp a0 a1tot a1_s a1 a1prim a1fac a1lab a1oct a2tot a2_s a2
  a3_s a3 a1mar a2mar a3mar a4mar a5mar;        ! technology and tastes
rest endogenous;

swap phi = p3tot;
