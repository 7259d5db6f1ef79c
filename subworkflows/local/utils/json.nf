def parseJson(text) {
    new groovy.json.JsonSlurperClassic().parseText(text)
}

def readJson(path) {
    parseJson(path.getText('UTF-8'))
}

// One line of ASCII.
def toJson(value) {
    groovy.json.JsonOutput.toJson(value)
}
