<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <!-- Invented, not for design. -->
  <sourceModel name="Invented sources around Bali">
    <sourceGroup name="crust" tectonicRegion="Active Shallow Crust">
      <simpleFaultSource id="north" name="Invented thrust">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>115.0 -8.02  115.4 -8.06  115.9 -8.2</gml:posList></gml:LineString>
          <dip>45</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>18</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="4.1" bValue="1" minMag="6.0" maxMag="7.2"/>
        <rake>90</rake>
      </simpleFaultSource>
      <simpleFaultSource id="west" name="Invented fault">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>114.45 -8.75  114.6 -8.52  114.8 -8.3</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>18</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.6" bValue="1" minMag="6.0" maxMag="6.8"/>
        <rake>0</rake>
      </simpleFaultSource>
      <areaSource id="background" name="Invented background">
        <areaGeometry>
          <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList>113.5 -9.7  116.7 -9.7  116.7 -7.2  113.5 -7.2</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
          <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>25</lowerSeismoDepth>
        </areaGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="4.6" bValue="1" minMag="5.0" maxMag="6.6"/>
        <nodalPlaneDist><nodalPlane probability="1" strike="90" dip="90" rake="0"/></nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="1" depth="10"/></hypoDepthDist>
      </areaSource>
    </sourceGroup>
    <sourceGroup name="interface" tectonicRegion="Subduction Interface">
      <complexFaultSource id="interface" name="Invented megathrust">
        <complexFaultGeometry>
          <faultTopEdge><gml:LineString><gml:posList>117 -11.1 10  113 -10.7 10</gml:posList></gml:LineString></faultTopEdge>
          <faultBottomEdge><gml:LineString><gml:posList>117 -9.6 50  113 -9.2 50</gml:posList></gml:LineString></faultBottomEdge>
        </complexFaultGeometry>
        <magScaleRel>StrasserInterface</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="5.8" bValue="1" minMag="7.0" maxMag="8.6"/>
        <rake>90</rake>
      </complexFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
