//! Twig, Jinja, Django and Blade templates.
