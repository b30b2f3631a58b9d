/** The server behind the React page in {@code examples/web}. */
@NullMarked
package dev.ballast.examples.web;

import org.jspecify.annotations.NullMarked;
