/** A server with the default chain, and a client that shows what each stage does. */
@NullMarked
package dev.ballast.examples.demo;

import org.jspecify.annotations.NullMarked;
