<?xml version="1.0" encoding="UTF-8"?>
<!-- The build adds the buttons of cellstack/actions/table.py, and a line for each template. -->
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui" onLoad="Ribbon.OnRibbonLoad">
  <ribbon>
    <tabs>
      <tab id="cellstack" label="Cellstack" keytip="C">
        <group id="workbook_group" label="Workbook">
          <menu id="new" label="New" size="large" imageMso="FileNew" screentip="New"
                supertip="Start a workbook from a template. It opens with a sample that runs."/>
        </group>
        <group id="run_group" label="Run"/>
        <group id="studies_group" label="Studies"/>
        <group id="help_group" label="Help"/>
      </tab>
    </tabs>
  </ribbon>
</customUI>
