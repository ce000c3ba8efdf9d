//! Reference systems, as PDAL, GDAL and pyproj read them back.

use crate::support::{Sandbox, SurveyTools};

#[test]
fn a_code_comes_back_to_las() {
    let Some(tools) = SurveyTools::find() else { return };
    let sandbox = Sandbox::new();
    sandbox.write("site.xyz", "500000 5000000 10\n500010 5000000 11\n500000 5000010 12\n");
    sandbox.bake("site.xyz", "--crs EPSG:25832");
    sandbox.succeed("extract model.ptree -o out.las");
    let code = tools.python(&sandbox, "import laspy; print(laspy.read('out.las').header.parse_crs().to_epsg())");
    assert_eq!(code.trim(), "25832");
    assert!(tools.pdal(&sandbox, "info --metadata out.las").contains("ETRS89 / UTM zone 32N"));
}
