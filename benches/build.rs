//! Builds the shim round Draco's C++ interface, when that peer is asked for.

fn main() {
    println!("cargo::rerun-if-changed=src/codecs/draco.cpp");
    #[cfg(feature = "draco")]
    {
        cc::Build::new().cpp(true).std("c++17").warnings(false).file("src/codecs/draco.cpp").compile("draco_shim");
        println!("cargo::rustc-link-lib=draco");
    }
}
