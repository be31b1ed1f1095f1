<?php
// Prints, for each generated page, what Twig or Blade makes of it with each set of data.
use Illuminate\View;

[, $engine, $folder, $count] = $argv;
error_reporting(E_ERROR);
if (!@include_once $engine == 'twig' ? 'Twig/autoload.php' : 'Illuminate/View/autoload.php') {
    exit;
}
if ($engine == 'twig') {
    $twig = new Twig\Environment(new Twig\Loader\FilesystemLoader($folder));
    $render = fn($name, $data) => $twig->render("$name.twig", $data);
} else {
    $files = new Illuminate\Filesystem\Filesystem();
    $engines = new View\Engines\EngineResolver();
    $engines->register('blade', fn() => new View\Engines\CompilerEngine(new View\Compilers\BladeCompiler($files, $folder), $files));
    $views = new View\Factory($engines, new View\FileViewFinder($files, [$folder]), new Illuminate\Events\Dispatcher());
    $render = fn($name, $data) => $views->make($name, $data)->render();
}
$all_data = json_decode(file_get_contents(__DIR__ . '/data.json'), true);
for ($family = 0; $family < $count; $family++) {
    echo implode(' ', array_map(fn($data) => bin2hex($render("page$family", $data)), $all_data)), "\n";
}
