#!/bin/sh
# Rebuild gnpp/viewer/web/three.min.js: the parts of three.js that the viewer uses, with its licence. Needs npm.
set -eu
VERSION=0.187.0
web=$(cd "$(dirname "$0")/../gnpp/viewer/web" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
names=$(grep -oh 'THREE\.[A-Za-z0-9]*' "$web/scene.js" | cut -d. -f2 | sort -u | grep -v OrbitControls | paste -sd, -)

cd "$work"
npm install --silent --ignore-scripts --prefix . "three@$VERSION" esbuild@0.28.2
echo "export {$names} from 'three'; export {OrbitControls} from 'three/addons/controls/OrbitControls.js';" > entry.js
{
    echo "/*! three.js $VERSION (https://threejs.org), trimmed by scripts/vendor_three.sh"
    cat node_modules/three/LICENSE
    echo "*/"
    npx esbuild entry.js --bundle --minify --format=iife --global-name=THREE --legal-comments=none
} > three.min.js
mv three.min.js "$web/three.min.js"
