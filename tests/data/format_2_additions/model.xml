<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns:gml="http://www.opengis.net/gml" xmlns="http://openquake.org/xmlns/nrml/0.5">
<sourceModel name="Invented"><sourceGroup tectonicRegion="Active Shallow Crust">
<characteristicFaultSource id="fault" name="Fault">
 <arbitraryMFD><occurRates>0.01</occurRates><magnitudes>7.2</magnitudes></arbitraryMFD>
 <rake>90</rake>
 <surface><simpleFaultGeometry>
  <gml:LineString><gml:posList>0 -0.3 0 0.3</gml:posList></gml:LineString>
  <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>18</lowerSeismoDepth>
 </simpleFaultGeometry></surface>
</characteristicFaultSource>
<pointSource id="point" name="Point">
 <pointGeometry>
  <gml:Point><gml:pos>0.4 0</gml:pos></gml:Point>
  <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth>
 </pointGeometry>
 <arbitraryMFD><occurRates>0.05</occurRates><magnitudes>6</magnitudes></arbitraryMFD>
 <magScaleRel>PointMSR</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
 <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="90"/></nodalPlaneDist>
 <hypoDepthDist><hypoDepth probability="1" depth="10"/></hypoDepthDist>
</pointSource>
</sourceGroup></sourceModel>
</nrml>
