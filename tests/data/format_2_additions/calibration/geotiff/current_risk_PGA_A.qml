<qgis styleCategories="Symbology" version="3.22.0">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="0.0001632578" classificationMax="0.0002673194">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="2" clip="0">
          <item label="below 1.7e-4" color="#fcfdbf" alpha="255" value="0.000169999966" />
          <item label="1.7e-4 – 1.8e-4" color="#fde2a4" alpha="255" value="0.000179999964" />
          <item label="1.8e-4 – 1.9e-4" color="#fec78c" alpha="255" value="0.000189999962" />
          <item label="1.9e-4 – 2e-4" color="#feac76" alpha="255" value="0.00019999996" />
          <item label="2e-4 – 2.1e-4" color="#fc9166" alpha="255" value="0.000209999958" />
          <item label="2.1e-4 – 2.2e-4" color="#f7765f" alpha="255" value="0.000219999956" />
          <item label="2.2e-4 – 2.3e-4" color="#ed5c60" alpha="255" value="0.000229999954" />
          <item label="2.3e-4 – 2.4e-4" color="#db486b" alpha="255" value="0.000239999952" />
          <item label="2.4e-4 – 2.5e-4" color="#c43d74" alpha="255" value="0.00024999995" />
          <item label="2.5e-4 – 2.6e-4" color="#ac347b" alpha="255" value="0.000259999948" />
          <item label="2.6e-4 and above" color="#942c80" alpha="255" value="inf" />
          <rampLegendSettings useContinuousLegend="0" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
