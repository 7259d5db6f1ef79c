// Takes many launches as far as their first task, in one JVM: resolve.groovy CHECKOUT CASES ANSWERS
//
// The config, the session and the directives are Nextflow's own, and the functions are those that
// CHECK_RUN calls. No executor is made, so no job can start.

import groovy.json.JsonOutput
import groovy.json.JsonSlurperClassic
import java.nio.file.Path
import nextflow.Global
import nextflow.Session
import nextflow.cli.CliOptions
import nextflow.cli.CmdRun
import nextflow.cli.Launcher
import nextflow.config.ConfigBuilder
import nextflow.processor.TaskConfig
import nextflow.processor.TaskContext
import nextflow.script.ScriptFile
import nextflow.script.WorkflowMetadata

def (checkout, cases, answers) = args.collect { Path.of(it) }
nextflow.plugin.Plugins.init()
org.slf4j.LoggerFactory.getLogger('ROOT').level = ch.qos.logback.classic.Level.ERROR

// Some configs end the JVM where they miss their cluster.
System.securityManager = new SecurityManager() {
    void checkPermission(java.security.Permission permission) {}
    void checkPermission(java.security.Permission permission, Object context) {}
    void checkExit(int status) { throw new SecurityException("the config ends the JVM with $status") }
}

def texts = ['json', 'parameters', 'tasks'].collect { name ->
    checkout.resolve("subworkflows/local/utils/${name}.nf").text.replaceAll(/(?m)^include .*/, '')
}
def imports = 'import nextflow.util.*\n' + ['error', 'file', 'files'].collect { "import static nextflow.Nextflow.$it\n" }.join()
def ours = new GroovyShell().parse(imports + texts.join('\n'))

def launch = { Map given, Map answer ->
    Global.session = null
    def command = new CmdRun(profile: given.profile, params: given.params ?: [:], runConfig: given.configs, workDir: given.work_dir, launcher: new Launcher())
    def builder = new ConfigBuilder().setOptions(new CliOptions()).setCmdRun(command).setBaseDir(checkout).setHomeDir(Path.of(given.home ?: 'home'))
    def config = builder.buildConfigObject()
    answer.resolved = true
    answer.config = config.flatten().findAll { _name, value -> value !instanceof Closure }.collectEntries { name, value -> [name, value?.toString()] }
    // A bucket needs its cloud's plugin.
    config.workDir = 'work'
    def session = new Session(ConfigBuilder.normalize0(config) as Map)
    session.configFiles = builder.parsedConfigFiles
    session.profile = given.profile
    def metadata = new WorkflowMetadata(session, new ScriptFile(checkout.resolve('main.nf')))
    ours.binding = new Binding(workflow: metadata, nextflow: metadata.nextflow, params: session.config.params)

    // The last attempt of a medium process, which asks for more memory than any limit.
    def process = session.config.process
    def executor = process.executor ?: (session.config.executor instanceof Map ? session.config.executor.name : session.config.executor) ?: 'local'
    def directives = process.findAll { name, _value -> !name.startsWith('with') } + process['withLabel:process_medium']
    def task = new TaskConfig(directives + [executor: executor, process: 'SCUDDO:CLUSTER', attempt: 4])
    task.setContext(new TaskContext(ours, [:], 'CLUSTER'))
    task.memory = ours.memoryFor(1000000, task)
    answer.task = [
        executor: task.executor,
        engine: metadata.containerEngine,
        cpus: task.getCpus(),
        memory: task.getMemory().toString(),
        hours: task.getTime()?.toHours(),
        disk: task.getDisk()?.toGiga(),
    ] + ['container', 'containerOptions', 'conda', 'queue'].collectEntries { name -> [name, task.get(name)?.toString()] }
    answer.request = ours.requestOf(session.config.params) + [typed: task.ext.typed_params?.tokenize(','), task: answer.task]
}

def byCase = new JsonSlurperClassic().parse(cases.toFile()).collectEntries { name, given ->
    def answer = [resolved: false]
    try {
        launch(given, answer)
    }
    catch (Throwable error) {
        def causes = [error, error.cause, error.cause?.cause].findAll()
        answer.error = causes.collect { it.message ?: it.toString() }.join(': ')
    }
    [name, answer]
}
answers.text = JsonOutput.toJson(byCase)
System.securityManager = null
Runtime.runtime.exit(0)
