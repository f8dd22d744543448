! Capital stocks, real wages and real domestic spending are given.
! Employment and the trade balance adjust.

check-on-read elements = order;  ! databases name the two sources in many languages

exogenous
  phi                                           ! the numeraire
  x1cap x1lnd                                   ! capital and land
  realwage f1lab_o f1lab_i f1lab f1oct          ! real wages and other costs
  x3tot x2tot_i f5tot f5 x6 q                   ! domestic spending
  finv1(ENDOGINV) finv2(EXOGINV)                ! each industry's investment rule
  pf0cif f4p f4q f4p_ntrad f4q_ntrad            ! foreign prices and demand
  t0imp t1ptx t4 fsalestax f1tax f2tax f3tax f5tax
  f1tax_csi f2tax_csi f3tax_cs                  ! tax rates
  a0tot a0 a1tot a1_s a1 a1prim a1lab_o a1cap a1lnd a1lab a1oct a2tot a2_s a2
  a3_s a3 a1mar a2mar a3mar a4mar a5mar;        ! technology and tastes
rest endogenous;
