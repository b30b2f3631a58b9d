/** The recipe of docs/spring.md. */
@NullMarked
package dev.ballast.examples.spring;

import org.jspecify.annotations.NullMarked;
