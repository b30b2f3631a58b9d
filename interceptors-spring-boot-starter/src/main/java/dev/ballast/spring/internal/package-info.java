/** The generated properties class, from which an IDE completes {@code ballast.*} keys. */
@NullMarked
package dev.ballast.spring.internal;

import org.jspecify.annotations.NullMarked;
