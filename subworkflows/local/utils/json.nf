def readJson(path) {
    new groovy.json.JsonSlurperClassic().parseText(path.getText('UTF-8'))
}

// One line of ASCII.
def toJson(value) {
    groovy.json.JsonOutput.toJson(value)
}
